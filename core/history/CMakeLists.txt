target_sources(gannet_core PRIVATE coherent_stage.cpp reader_admission.cpp origin_log.cpp reader_access.cpp
  reader_cache.cpp reader_timers.cpp reader_trial.cpp writer_cache.cpp writer_history.cpp)
