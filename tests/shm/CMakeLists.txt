gannet_test(shm_test SOURCES link_test.cpp LIBRARIES gannet_shm)

# It runs none of Gannet's code, so a sanitizer adds nothing.
if(NOT GANNET_SANITIZE)
  gannet_test(model_test SOURCES model_test.cpp)
  target_compile_definitions(model_test PRIVATE LINK_MODEL="${CMAKE_CURRENT_SOURCE_DIR}/link.pml")
endif()
