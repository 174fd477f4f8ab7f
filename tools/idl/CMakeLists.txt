gannet_program(gannet-idl main.cpp)
target_link_libraries(gannet-idl PRIVATE gannet_generator)
target_compile_definitions(gannet-idl PRIVATE GANNET_VERSION="${PROJECT_VERSION}")
