gannet_add_idl(gannet_perftest_types FILES perftest.idl)

gannet_tool_library(gannet_perftest
  channel.cpp chart.cpp display.cpp histogram.cpp options.cpp printer.cpp program.cpp publisher.cpp
  report.cpp results.cpp session.cpp subscriber.cpp)
target_link_libraries(gannet_perftest PRIVATE gannet_dds gannet_perftest_types gannet_tools_common)

gannet_program(gannet-perftest main.cpp)
target_link_libraries(gannet-perftest PRIVATE gannet_perftest)
