# gannet_add_idl: generates C++ types from IDL files.
