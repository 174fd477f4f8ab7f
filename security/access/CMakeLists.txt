target_link_libraries(gannet_security PRIVATE pugixml)
target_sources(gannet_security PRIVATE
  document.cpp domain_set.cpp governance.cpp grant.cpp patterns.cpp permissions.cpp subject_name.cpp)
