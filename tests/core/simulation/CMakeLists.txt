add_library(gannet_simulation STATIC network.cpp process.cpp shared_link.cpp)
target_link_libraries(gannet_simulation PUBLIC gannet_core)

# A library, so that a release build optimizes it.
add_library(gannet_scenario STATIC participant.cpp scenario.cpp)
target_link_libraries(gannet_scenario PUBLIC gannet_simulation)

gannet_test(simulation_test SOURCES congestion_test.cpp scenario_test.cpp LIBRARIES gannet_scenario)
