add_library(secured_members STATIC members.cpp)
target_link_libraries(secured_members PUBLIC gannet_scenario gannet_keystore)

gannet_test(secured_simulation_test
  SOURCES access_test.cpp forgery_test.cpp handshake_test.cpp protector_test.cpp scenario_test.cpp
  LIBRARIES secured_members)
