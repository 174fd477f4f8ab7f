find_package(CLI11 REQUIRED)

gannet_program(gannet-agent main.cpp)
target_link_libraries(gannet-agent PRIVATE gannet_xrce_agent CLI11::CLI11)
target_compile_definitions(gannet-agent PRIVATE GANNET_VERSION="${PROJECT_VERSION}")
# It only reads flags, and CLI11 is slow to optimize.
target_compile_options(gannet-agent PRIVATE $<$<CONFIG:Release>:-O0>)
