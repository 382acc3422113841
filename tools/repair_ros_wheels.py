"""The ROS wheels' CMake files name the Python and NumPy headers of the machine that built them. Point them at ours."""

import re
import sys
import sysconfig
from pathlib import Path

import numpy

for path in Path(sys.prefix).glob("share/*/cmake/export_*__rosidl_generator_pyExport.cmake"):
    text = re.sub(r'/[^";]*/numpy/_?core/include', numpy.get_include(), path.read_text())
    path.write_text(re.sub(r'(?<=[";])/[^";]*/include/python3[\d.]*', sysconfig.get_paths()["include"], text))
