# Installs the headers, the CMake package and the pkg-config file, and describes the Debian packages.
# The libraries and programs install themselves (GannetTargets.cmake).

include(CMakePackageConfigHelpers)

get_target_property(gannet_linkage gannet_dds TYPE)
if(gannet_linkage STREQUAL "SHARED_LIBRARY")
  include(${CMAKE_CURRENT_LIST_DIR}/GannetSymbols.cmake)
endif()

# Applications add include/gannet to their path, so <dds/dds.hpp> never collides with another
# vendor's.
install(CODE "set(gannet_source [[${PROJECT_SOURCE_DIR}]])
  set(gannet_headers [[${CMAKE_INSTALL_INCLUDEDIR}/gannet]])")
install(SCRIPT ${CMAKE_CURRENT_LIST_DIR}/InstallHeaders.cmake)

set(gannet_package_folder ${CMAKE_INSTALL_LIBDIR}/cmake/Gannet)
install(EXPORT GannetTargets NAMESPACE Gannet:: FILE GannetExports.cmake
  DESTINATION ${gannet_package_folder})
write_basic_package_version_file(GannetConfigVersion.cmake COMPATIBILITY SameMajorVersion)
install(FILES cmake/GannetConfig.cmake cmake/GannetIdl.cmake
  ${PROJECT_BINARY_DIR}/GannetConfigVersion.cmake DESTINATION ${gannet_package_folder})

if(gannet_linkage STREQUAL "SHARED_LIBRARY")
  set(gannet_pc_libraries "-lgannet_dds -lgannet_xtypes")
else()
  set(gannet_pc_libraries
    "-lgannet_dds -lgannet_engine -lgannet_shm -lgannet_net -lgannet_security -lgannet_core -lgannet_xtypes -lmd -lpugixml -lunistring")
  if(gannet_has_openssl)
    string(APPEND gannet_pc_libraries " -lcrypto")
  endif()
  if(LIBURING_FOUND)
    string(APPEND gannet_pc_libraries " -luring")
  endif()
endif()
# Relative to the file itself, so that the prefix may be chosen at install time, or moved.
foreach(folder BINDIR INCLUDEDIR)
  file(RELATIVE_PATH gannet_pc_${folder}
    ${CMAKE_INSTALL_FULL_LIBDIR}/pkgconfig ${CMAKE_INSTALL_FULL_${folder}})
endforeach()
configure_file(cmake/gannet.pc.in gannet.pc @ONLY)
install(FILES ${PROJECT_BINARY_DIR}/gannet.pc DESTINATION ${CMAKE_INSTALL_LIBDIR}/pkgconfig)

# A project that embeds Gannet has its own idea of packages.
if(NOT PROJECT_IS_TOP_LEVEL)
  return()
endif()

set(CPACK_GENERATOR DEB)
set(CPACK_PACKAGE_CONTACT "The Gannet project")
set(CPACK_STRIP_FILES ON)
set(CPACK_DEB_COMPONENT_INSTALL ON)
set(CPACK_DEBIAN_FILE_NAME DEB-DEFAULT)
set(CPACK_DEBIAN_PACKAGE_SECTION libdevel)
set(CPACK_DEBIAN_PACKAGE_SHLIBDEPS ON)
set(CPACK_DEBIAN_PACKAGE_SHLIBDEPS_PRIVATE_DIRS ${PROJECT_BINARY_DIR}/lib)
# What names no component is the main package.
set(CPACK_DEBIAN_UNSPECIFIED_PACKAGE_NAME gannet)
set(CPACK_DEBIAN_UNSPECIFIED_DESCRIPTION "The libraries, headers, IDL compiler and tools.")
if(NOT BUILD_SHARED_LIBS)
  set(CPACK_DEBIAN_UNSPECIFIED_PACKAGE_DEPENDS "liburing-dev, libmd-dev, libpugixml-dev, libssl-dev, libunistring-dev")
endif()
# Without DPDK there is one component, for which CPack reads only these.
set(CPACK_DEBIAN_PACKAGE_DEPENDS "${CPACK_DEBIAN_UNSPECIFIED_PACKAGE_DEPENDS}")
set(CPACK_DEBIAN_UNSPECIFIED_PACKAGE_SUGGESTS gannet-dpdk)
set(CPACK_DEBIAN_DPDK_PACKAGE_NAME gannet-dpdk)
set(CPACK_DEBIAN_DPDK_DESCRIPTION "The DPDK back end, which GANNET_TRANSPORT=dpdk loads.")
set(CPACK_DEBIAN_DPDK_PACKAGE_DEPENDS "gannet (= ${PROJECT_VERSION})")
set(CPACK_DEBIAN_DPDK_PACKAGE_RECOMMENDS dpdk)
include(CPack)
