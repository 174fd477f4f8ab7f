gannet_add_idl(gannet_shape_type FILES ShapeType.idl)
gannet_program(gannet-shapes main.cpp options.cpp shapes.cpp)
target_link_libraries(gannet-shapes PRIVATE gannet_shape_type Gannet::dds)
