# Installs the headers and the CMake package.
