# What the shared libraries export, as a version script for each. All else is hidden.
#
# GANNET_0 has what the installed headers declare. GANNET_PRIVATE has what only Gannet's other
# libraries and programs call, and may change in any release. scripts/test-packaging compares the
# first with the headers, and its links fail where the second lacks a name.

# gannet_export(LIBRARY PUBLIC|PRIVATE NAMESPACE NAME...) exports those namespaces, classes and
# functions of NAMESPACE, with all their members and overloads. A class's own name within it stands
# for its constructors and destructor.
function(gannet_export library audience namespace)
  foreach(name IN LISTS ARGN)
    # The Itanium ABI spells dds::Time as 3dds4Time, so no name is the start of another.
    string(REGEX MATCHALL "[^:]+" parts "${namespace}::${name}")
    set(mangled "")
    foreach(part IN LISTS parts)
      string(LENGTH ${part} length)
      if(mangled MATCHES "${length}${part}$")
        string(APPEND mangled [CD])
      else()
        string(APPEND mangled ${length}${part})
      endif()
    endforeach()
    # Functions and data, qualified members, statics in functions and their guards, type
    # information and virtual tables.
    foreach(kind N N[KRO] NK[RO] ZN ZNK GVN GVZN GVZNK T[ISV]N)
      set_property(TARGET gannet_${library} APPEND_STRING PROPERTY GANNET_${audience}_SYMBOLS
        "    _Z${kind}${mangled}*;\n")
    endforeach()
  endforeach()
endfunction()

gannet_export(xtypes PUBLIC gannet BuildResult)
gannet_export(xtypes PUBLIC gannet::xtypes
  DataError DecodeResult DynamicData DynamicType DynamicTypeBuilder Filter FilterError Printer
  TopicTraits TypeError TypeLibrary TypeMismatch TypeSupport
  all_members check_assignable check_consistent decode default_label default_literal
  effective_values element_count encode find_difference find_member
  find_ros2_interface from_json from_xml has_key ros2_type_hash ros2_type_name
  hashed_member_id holder_kind is_floating_point is_ros2_interface is_ros2_type is_signed_integer is_unsigned_integer
  key_members key_to_json label_of load_generated_model make_dynamic_support make_generated_support
  make_serialized_support parse_idl parse_idl_file parse_types primitive_size primitive_type
  random_sample reachable_types read_types resolve scope_of select_case to_json to_xml
  transcode type_format_of type_name unqualified unused_label write_types)
gannet_export(xtypes PUBLIC gannet::xtypes::cdr
  AggregateView BuildState Codec ElementCursor Reader Shape Shapes UnionReader Writer
  default_scalar make_default_bytes read_default swap_elements view_any_numbers view_text
  view_wide_text write_default write_default_case write_default_member)
gannet_export(xtypes PRIVATE gannet::xtypes
  Translator TypeRegistry cdr::Extents absorb_type_reply answer_type_request decode_text
  has_assumed_extensibility is_disputed is_value_of is_wide_text make_type_request md5
  parse_type_information read_text_file take_utf8 to_type_objects to_wide type_at_peer write_archive
  XmlDocument differs_in document_text elements_in has_native_long_double local_name)

gannet_export(dds PUBLIC "" dds)
gannet_export(dds PUBLIC gannet
  Config HandlerError NoServerError ServerDiedError policy discovered_type set_log_handler
  set_log_level to_string use_default_qos_file)
gannet_export(dds PUBLIC gannet::detail
  AnnouncedEndpoint AnnouncedTopic AnyFilteredTopic AnyReplier AnyRequester Incompatible RawCall
  RawLoan RawRequest RawSamples Service
  await_topic call_subscriber_listener choose copy_topic fail find_endpoints find_topic
  from_dynamic let_waits_end_quietly named_type open_discovered_topic run_time_type to_dynamic
  to_string topic_qos_of)
gannet_export(dds PRIVATE gannet
  Descriptor calls throw_system_error net::address_text net::to_locator
  core::check_policies core::check_types core::decode_record core::encode_record core::log
  core::log_enabled core::own_vendor core::partitions_match core::vendor_of
  engine::Participant::create engine::Rendezvous::create engine::Waiter::create
  engine::is_secured engine::keeps_topic engine::kept_topics_property engine::report_endpoint engine::objection_to
  engine::refused_by
  detail::apply_qos_element detail::qos_kind_of detail::verify)

gannet_export(ros2 PUBLIC gannet::ros2
  Context Node Settings decode_graph encode_graph graph_layout_of graph_user_data)

# A device compiles the client from its sources, so it has no part that its headers do not declare.
gannet_export(xrce_client PUBLIC gannet xrce)
gannet_export(xrce_agent PUBLIC gannet::xrce Server)
# By member, which leaves out its nested State.
gannet_export(xrce_agent PUBLIC gannet::xrce::Agent
  Agent acknowledge advance answer_discovery deadline deliver descriptor has_client_at poll receive
  statistics)

foreach(library gannet_xtypes gannet_dds gannet_ros2 gannet_xrce_client gannet_xrce_agent)
  get_property(public TARGET ${library} PROPERTY GANNET_PUBLIC_SYMBOLS)
  get_property(private TARGET ${library} PROPERTY GANNET_PRIVATE_SYMBOLS)
  set(script "GANNET_0 {\n  global:\n${public}  local:\n    *;\n};\n")
  if(private)
    string(APPEND script "GANNET_PRIVATE {\n  global:\n${private}};\n")
  endif()
  set(script_file ${PROJECT_BINARY_DIR}/${library}.map)
  file(CONFIGURE OUTPUT ${script_file} CONTENT "${script}")
  target_link_options(${library} PRIVATE LINKER:--version-script=${script_file})
  set_target_properties(${library} PROPERTIES LINK_DEPENDS ${script_file} INSTALL_RPATH $ORIGIN)
endforeach()
