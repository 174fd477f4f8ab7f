# How Gannet's own libraries and programs are declared.

set(CMAKE_CXX_STANDARD 20)
set(CMAKE_CXX_STANDARD_REQUIRED ON)
set(CMAKE_CXX_EXTENSIONS OFF)
set(CMAKE_POSITION_INDEPENDENT_CODE ON)
find_package(Threads REQUIRED)

if(GANNET_SANITIZE)
  add_compile_options(-fsanitize=${GANNET_SANITIZE} -fno-sanitize-recover=all
    -fno-omit-frame-pointer)
  add_link_options(-fsanitize=${GANNET_SANITIZE})
endif()

# GCC clears and copies small structures with string instructions, and merges neighbouring fields
# into wide loads that stall on the stores before them. Each costs a sample tens of cycles.
set(gannet_data_path_options "")
if(CMAKE_CXX_COMPILER_ID STREQUAL "GNU" AND CMAKE_SYSTEM_PROCESSOR STREQUAL "x86_64")
  set(gannet_data_path_options -fno-tree-slp-vectorize
    -mmemset-strategy=vector_loop:512:noalign,libcall:-1:noalign
    -mmemcpy-strategy=vector_loop:512:noalign,libcall:-1:noalign)
endif()

function(gannet_enable_warnings target)
  target_compile_options(${target} PRIVATE -Wall -Wextra -Wshadow -Wconversion
    -Wno-sign-conversion -Wno-missing-field-initializers
    $<$<BOOL:${GANNET_WARNINGS_AS_ERRORS}>:-Werror>)
  # At -O3, GCC 12 sees these faults in its own std::string and std::vector, which have none. CI
  # builds at -O2, and keeps both.
  if(NOT GANNET_WARNINGS_AS_ERRORS AND CMAKE_CXX_COMPILER_ID STREQUAL "GNU"
      AND CMAKE_CXX_COMPILER_VERSION MATCHES "^12")
    target_compile_options(${target} PRIVATE -Wno-restrict -Wno-stringop-overread)
  endif()
endfunction()

# gannet_library(NAME) declares gannet_NAME, known to users as Gannet::NAME. Each subfolder adds
# its own files with target_sources. With STATIC, a shared build makes it a hidden part of the
# libraries that link it.
function(gannet_library name)
  set(target gannet_${name})
  add_library(${target} ${ARGN})
  add_library(Gannet::${name} ALIAS ${target})
  set_target_properties(${target} PROPERTIES
    EXPORT_NAME ${name}
    VERSION ${PROJECT_VERSION}
    SOVERSION ${PROJECT_VERSION_MAJOR}
    VISIBILITY_INLINES_HIDDEN "${BUILD_SHARED_LIBS}"
    ARCHIVE_OUTPUT_DIRECTORY ${PROJECT_BINARY_DIR}/lib
    LIBRARY_OUTPUT_DIRECTORY ${PROJECT_BINARY_DIR}/lib)
  target_compile_features(${target} PUBLIC cxx_std_20)
  target_compile_options(${target} PRIVATE -fno-semantic-interposition)
  target_include_directories(${target} PUBLIC
    $<BUILD_INTERFACE:${PROJECT_SOURCE_DIR}>
    $<INSTALL_INTERFACE:${CMAKE_INSTALL_INCLUDEDIR}/gannet>)
  gannet_enable_warnings(${target})
  if(NOT (BUILD_SHARED_LIBS AND "STATIC" IN_LIST ARGN))
    install(TARGETS ${target} EXPORT GannetTargets)
  endif()
endfunction()

# gannet_program(NAME SOURCE...) declares a program that lands in bin/ and is installed.
function(gannet_program name)
  add_executable(${name} ${ARGN})
  add_executable(Gannet::${name} ALIAS ${name})
  set_target_properties(${name} PROPERTIES
    RUNTIME_OUTPUT_DIRECTORY ${PROJECT_BINARY_DIR}/bin
    INSTALL_RPATH "$ORIGIN/../${CMAKE_INSTALL_LIBDIR}")
  target_include_directories(${name} PRIVATE ${PROJECT_SOURCE_DIR})
  gannet_enable_warnings(${name})
  install(TARGETS ${name} EXPORT GannetTargets)
endfunction()
