# Writes the samples of the manual's PAGES into the folder OUTPUT:
#   samples.cpp   the C++. A sample without `main` becomes a function's body, and may use the names
#                 of doc_context.hpp. On a page with IDL, "Name.hpp" stands for that IDL's header
#   manual.idl    the IDL
#   device.idl    the IDL of the pages that include an ".xrce.hpp"
#   xml/          each XML sample
cmake_minimum_required(VERSION 3.22)
set(includes "#include \"tests/dds/doc_context.hpp\"\n")
set(samples "")
set(manual "")
set(device "")
set(count 0)
file(REMOVE_RECURSE "${OUTPUT}/xml")

foreach(page IN LISTS PAGES)
  cmake_path(GET page STEM name)
  file(READ "${page}" whole)
  set(text "${whole}")
  while(text MATCHES "```(cpp|idl|xml)\n(.*)")
    set(language ${CMAKE_MATCH_1})
    set(text "${CMAKE_MATCH_2}")
    string(FIND "${text}" "```" length)
    string(SUBSTRING "${text}" 0 ${length} code)
    math(EXPR count "${count} + 1")

    # So that an error names its line of the page.
    string(REPLACE "${text}" "" before "${whole}")
    string(REGEX MATCHALL "\n" line_ends "${before}\n")
    list(LENGTH line_ends line)

    if(language STREQUAL "xml")
      file(WRITE "${OUTPUT}/xml/${name}-${line}.xml" "${code}")
    elseif(language STREQUAL "idl" AND whole MATCHES "#include \"[^\"]*\\.xrce\\.hpp")
      string(APPEND device "${code}")
    elseif(language STREQUAL "idl")
      string(APPEND manual "${code}")
    else()
      if(whole MATCHES "```idl")
        string(REGEX REPLACE "#include \"[^/\n]*\"" "" code "${code}")
      endif()
      string(REGEX MATCHALL "#include [<\"][^>\"]*[>\"]" lines "${code}")
      string(JOIN "\n" includes "${includes}" ${lines})
      string(REGEX REPLACE "#include [^\n]*" "" code "${code}")
      set(code "#line ${line} \"${page}\"\n${code}")
      if(NOT code MATCHES "int main")
        set(code "void sample() {\n${code}}\n")
      endif()
      string(APPEND samples "namespace manual::sample${count} {\n${code}}\n")
    endif()
  endwhile()
endforeach()
if(samples STREQUAL "")
  message(FATAL_ERROR "The manual has no C++ samples.")
endif()

file(CONFIGURE OUTPUT "${OUTPUT}/samples.cpp" CONTENT "@includes@\n@samples@" @ONLY)
file(CONFIGURE OUTPUT "${OUTPUT}/manual.idl" CONTENT "@manual@" @ONLY)
file(CONFIGURE OUTPUT "${OUTPUT}/device.idl" CONTENT "@device@" @ONLY)
file(TOUCH "${OUTPUT}/extracted")
