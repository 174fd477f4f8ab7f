target_sources(gannet_security PRIVATE
  authority.cpp certificate.cpp key_agreement.cpp openssl.cpp random.cpp refusal.cpp)
