find_package(PkgConfig REQUIRED)
pkg_check_modules(CHUNK_CODECS REQUIRED IMPORTED_TARGET libzstd liblz4 libdeflate)

gannet_tool_library(gannet_mcap compression.cpp cursor.cpp file.cpp reader.cpp records.cpp writer.cpp)
target_link_libraries(gannet_mcap PRIVATE PkgConfig::CHUNK_CODECS Threads::Threads)
