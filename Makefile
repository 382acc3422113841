PYTHON ?= python3
BIN := .venv/bin
ROS := $(CURDIR)/.ros
WITH_ROS := tools/loopback-only tools/with-ros

.PHONY: setup demo ros demo-ros lint system-packages test-ros test test-versions replay generated clean

setup: .venv/ready

# OpenCV 4, because HOG and the benchmark's baseline are gone from 5.
.venv/ready: setup.cfg setup.py $(wildcard kernels/*)
	$(PYTHON) -m venv .venv
	$(BIN)/pip install --quiet --editable ".[evaluate]" "opencv-python-headless<5"
	$(BIN)/python -m compileall -q ped_intent
	touch $@

# TrackEval's own requirements would put a second OpenCV over ours, and OpenVINO's onnxruntime would replace the usual one.
.venv/ready-to-test: .venv/ready
	$(BIN)/pip install --quiet --no-compile --editable ".[cluster,train,test]" pycocotools tabulate
	$(BIN)/pip install --quiet --no-deps trackeval
	$(BIN)/pip install --quiet --no-deps --no-compile --upgrade --target .venv/openvino 'onnxruntime-openvino; platform_machine == "x86_64"'
	touch $@

demo: setup
	$(BIN)/ped-intent demo --out out/demo --overwrite

$(ROS)/venv/ready: tools/ros-requirements.txt
	$(PYTHON) -m venv $(ROS)/venv
	touch $(ROS)/COLCON_IGNORE
	$(ROS)/venv/bin/pip install --quiet --requirement $<
	$(ROS)/venv/bin/python tools/repair_ros_wheels.py
	touch $@

# Built from a copy, because CMake refuses NumPy headers that lie inside the source folder.
ros: $(ROS)/venv/ready
	rm -rf "$(ROS)/src" && mkdir "$(ROS)/src"
	tar -c --exclude __pycache__ --exclude '*.so' CMakeLists.txt package.xml config examples kernels launch msg ped_intent scripts \
	  | tar -x -C "$(ROS)/src"
	PATH="$(ROS)/venv/bin:$$PATH" AMENT_PREFIX_PATH="$(ROS)/venv" CMAKE_PREFIX_PATH="$(ROS)/venv" PYTHONPATH= MAKEFLAGS= \
	  colcon --log-base "$(ROS)/log" build --paths "$(ROS)/src" --build-base "$(ROS)/build" --install-base "$(ROS)/install" \
	  --cmake-args -DBUILD_TESTING=OFF -DPython3_EXECUTABLE="$(ROS)/venv/bin/python" -Wno-dev
	"$(ROS)/venv/bin/python" -m compileall -q "$(ROS)/install"

demo-ros: ros
	test -d out/bags/demo || tools/with-ros ped-intent simulate demo --out out/bags
	$(WITH_ROS) ped-intent play out/bags/demo --with-nodes

lint: .venv/ready-to-test
	$(BIN)/ruff check .
	$(BIN)/ruff format --check .
	$(BIN)/mypy

test-ros: ros system-packages
	$(WITH_ROS) pytest test/ros

system-packages:
	tools/install-system-packages

# The ROS tests wait much of their time, which installing and linting can use.
test:
	$(MAKE) --jobs 3 lint test-ros
	tools/loopback-only $(BIN)/pytest --numprocesses 2 --dist worksteal --ignore test/ros

# The oldest and the newest supported Python, NumPy and OpenCV.
test-versions:
	tools/test-versions

# Shows how each stage's outputs differ from the stored ones. With ACCEPT=1 the new ones are stored.
replay: .venv/ready-to-test
	$(BIN)/python test/replaying.py $(if $(ACCEPT),--accept)

generated: setup
	$(BIN)/ped-intent parameters > config/ped_intent.yaml
	$(BIN)/ped-intent parameters --markdown > docs/parameters.md

clean:
	rm -rf .venv .ros build dist *.egg-info ped_intent/compute/*.so
