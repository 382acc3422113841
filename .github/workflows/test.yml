name: test

on:
  push:
    branches: [main]
  pull_request:

permissions:
  contents: read

concurrency:
  group: ${{ github.workflow }}-${{ github.ref }}
  cancel-in-progress: true

jobs:
  # Lint, the tests, and the ROS tests on Jazzy from wheels. Those on real data skip, since none is in the repository.
  make-test:
    runs-on: ubuntu-24.04
    timeout-minutes: 60
    steps:
      - uses: actions/checkout@v7
      - uses: actions/setup-python@v7
        with:
          python-version: "3.11"
          cache: pip
          cache-dependency-path: |
            setup.cfg
            tools/*requirements.txt
      - run: make test

  # The package as a vehicle builds it, against the distribution's own rclpy, launch, TF, NumPy and OpenCV.
  jazzy:
    strategy:
      fail-fast: false
      matrix:
        runner: [ubuntu-24.04, ubuntu-24.04-arm]
    runs-on: ${{ matrix.runner }}
    timeout-minutes: 60
    container:
      image: ros:jazzy
      options: --shm-size 2g  # Fast DDS passes images through shared memory
    defaults:
      run:
        shell: bash
    env:
      ROS_AUTOMATIC_DISCOVERY_RANGE: LOCALHOST
    steps:
      - uses: actions/checkout@v7
        with:
          path: src/ped_intent
      - name: Bring the package lists up to date
        run: apt-get update && rosdep update --rosdistro jazzy
      - name: Install by the README's lines
        run: |
          source /opt/ros/jazzy/setup.bash
          rosdep install --from-paths src --ignore-src -y
          python3 -m venv --system-site-packages .venv
          .venv/bin/pip install -r src/ped_intent/tools/vehicle-requirements.txt
          colcon build --packages-select ped_intent --cmake-args -DPython3_EXECUTABLE=$PWD/.venv/bin/python
      - name: Test
        run: |
          source install/setup.bash
          colcon test --packages-select ped_intent --return-code-on-test-failure --event-handlers console_direct+
