add_subdirectory(engine)
add_subdirectory(host)
add_subdirectory(limits)
add_subdirectory(losses)
add_subdirectory(soak)

add_test(NAME layers_test COMMAND ${CMAKE_COMMAND} -DSOURCE=${PROJECT_SOURCE_DIR}
  -P ${CMAKE_CURRENT_SOURCE_DIR}/layers_test.cmake)
