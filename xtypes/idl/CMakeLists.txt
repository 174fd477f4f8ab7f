target_sources(gannet_xtypes PRIVATE annotations.cpp declarations.cpp expression.cpp key_pragma.cpp
  macros.cpp parser.cpp preprocessor.cpp ros2_files.cpp ros2_hash.cpp ros2_interface.cpp scopes.cpp
  sorted_tokens.cpp text_file.cpp token.cpp)
