"""For pip. colcon builds from CMakeLists.txt."""

from glob import glob

from setuptools import Extension, find_namespace_packages, setup

DEFINITIONS = "ped_intent.messages.definitions"  # the .msg files, which give results.mcap its schemas
FLAGS = "-std=c++17 -O3 -g0 -fopenmp-simd -ffp-contract=off -fvisibility=hidden -fno-wrapv"

setup(
    packages=[*find_namespace_packages(include=["ped_intent*"], exclude=["*__pycache__"]), DEFINITIONS],
    package_dir={DEFINITIONS: "msg"},
    # A plain library for ctypes. Without a compiler the install goes on, and the NumPy twins run.
    ext_modules=[
        Extension(
            "ped_intent.compute._kernels",
            sorted(glob("kernels/*.cpp")),
            depends=glob("kernels/*.h"),
            extra_compile_args=FLAGS.split(),
            optional=True,
        )
    ],
)
