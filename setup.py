"""For pip. colcon builds from CMakeLists.txt."""

from setuptools import find_namespace_packages, setup

DEFINITIONS = "ped_intent.output.definitions"  # the .msg files, which give results.mcap its schemas

setup(
    packages=[*find_namespace_packages(include=["ped_intent*"], exclude=["*__pycache__"]), DEFINITIONS],
    package_dir={DEFINITIONS: "msg"},
)
