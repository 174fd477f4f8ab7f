target_sources(gannet_dds PRIVATE Entity.cpp Reference.cpp values.cpp cond/Condition.cpp
  cond/WaitSet.cpp xtypes/DynamicType.cpp)
