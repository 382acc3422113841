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
      - uses: actions/checkout@v4
      - uses: actions/setup-python@v5
        with:
          python-version: "3.11"
          cache: pip
          cache-dependency-path: |
            setup.cfg
            tools/*requirements.txt
      - run: make test

  # The package as a vehicle builds it, against the distribution's own rclpy, launch, TF, NumPy and OpenCV.
  jazzy:
    runs-on: ubuntu-24.04
    timeout-minutes: 60
    container:
      image: ros:jazzy
      options: --shm-size 2g  # Fast DDS passes images through shared memory
    defaults:
      run:
        shell: bash
    env:
      PIP_BREAK_SYSTEM_PACKAGES: "1"  # the container is thrown away, so pip may write to its Python
      ROS_AUTOMATIC_DISCOVERY_RANGE: LOCALHOST
    steps:
      - uses: actions/checkout@v4
        with:
          path: src/ped_intent
      - name: Install dependencies
        run: |
          apt-get update
          apt-get install -y python3-pip
          rosdep update --rosdistro jazzy
          rosdep install --from-paths src --ignore-src --rosdistro jazzy -y
          pip install --requirement src/ped_intent/tools/vehicle-requirements.txt
      - name: Build
        run: |
          source /opt/ros/jazzy/setup.bash
          colcon build --packages-select ped_intent
      - name: Test
        run: |
          source install/setup.bash
          colcon test --packages-select ped_intent --return-code-on-test-failure --event-handlers console_direct+
