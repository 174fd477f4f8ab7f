target_sources(gannet_dds PRIVATE Entity.cpp QosProvider.cpp Reference.cpp values.cpp cond/Condition.cpp
  cond/WaitSet.cpp xtypes/DynamicType.cpp)
