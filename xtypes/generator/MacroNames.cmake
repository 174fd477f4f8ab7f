# Lists the macros of this system's headers, so that no name in an IDL file meets one.
# Writes macro_names.inc to the current binary folder.

# Those without parameters, and those with. A macro that stands for itself does no harm.
function(gannet_find_macros plain all)
  list(TRANSFORM ARGN REPLACE ".+" "#if __has_include(<\\0>)\n#include <\\0>\n#endif\n")
  string(JOIN "" source ${ARGN})
  file(WRITE ${CMAKE_CURRENT_BINARY_DIR}/macros.cpp "${source}")
  execute_process(COMMAND ${CMAKE_CXX_COMPILER} -std=gnu++20 -w -I${PROJECT_SOURCE_DIR} -dM -E
    ${CMAKE_CURRENT_BINARY_DIR}/macros.cpp OUTPUT_VARIABLE text COMMAND_ERROR_IS_FATAL ANY)
  string(REGEX MATCHALL "#define [A-Za-z][A-Za-z0-9_]*(\\(| [A-Za-z0-9_]*\n| )" macros "${text}")
  set(${plain} "")
  set(${all} "")
  foreach(macro IN LISTS macros)
    string(REGEX MATCH "^#define ([A-Za-z0-9_]+)(.)([A-Za-z0-9_]*)" ignored "${macro}")
    if(NOT CMAKE_MATCH_1 STREQUAL CMAKE_MATCH_3)
      list(APPEND ${all} ${CMAKE_MATCH_1})
      if(CMAKE_MATCH_2 STREQUAL " ")
        list(APPEND ${plain} ${CMAKE_MATCH_1})
      endif()
    endif()
  endforeach()
  foreach(names ${plain} ${all})
    list(SORT ${names})
    list(JOIN ${names} "\",\n\"" joined)
    set(${names} "\"${joined}\"" PARENT_SCOPE)
  endforeach()
endfunction()

set(generated_code_headers array map optional string string_view vector
  xtypes/support/builder.hpp xtypes/support/external.hpp xtypes/support/generated_source.hpp
  xtypes/support/union_case.hpp xtypes/support/view.hpp)
set(system_headers aio arpa/inet assert complex cpio ctype dirent dlfcn errno fcntl fenv float fmtmsg
  fnmatch ftw glob grp iconv inttypes langinfo libgen limits locale math monetary mqueue net/if netdb
  netinet/in netinet/tcp nl_types poll pthread pwd regex sched search semaphore setjmp signal spawn
  stdarg stddef stdint stdio stdlib string strings sys/ioctl sys/ipc sys/mman sys/msg sys/param
  sys/resource sys/select sys/sem sys/shm sys/socket sys/stat sys/statvfs sys/time sys/times
  sys/types sys/uio sys/un sys/utsname sys/wait syslog tar termios time ulimit unistd utime utmpx
  wchar wctype wordexp)
list(TRANSFORM system_headers APPEND .h)
gannet_find_macros(included ignored ${generated_code_headers})
gannet_find_macros(ignored others ${generated_code_headers} dds/dds.hpp ${system_headers})
file(CONFIGURE OUTPUT macro_names.inc CONTENT [[
constexpr std::string_view included_macros[] = {@included@};
constexpr std::string_view system_macros[] = {@others@};
]] @ONLY)
