// The flags of RTI Perftest that have no meaning here.
#pragma once

#include <string_view>

namespace gannet::perftest {

// One that only tunes Connext gets a warning. One that asks for another test is refused, since the
// figures would pass for that test's.
struct ForeignFlag {
  std::string_view names;  // with blanks between them
  std::string_view value;  // as in the table of Gannet's flags
  bool refused;
  std::string_view reason;
};

inline constexpr ForeignFlag foreign_flags[] = {
    {"asynchronous", "", false, "samples of any size are sent without it"},
    {"flowController", "NAME", false, "a writer paces itself, and -pubRatebps sets a rate"},
    {"enableAutoThrottle", "", false, "a writer always paces itself"},
    {"enableTurboMode", "", false, "a writer sizes its batches unless -batchSize is given"},
    {"noPositiveAcks", "", false, "reliable readers always acknowledge"},
    {"keepDurationUsec", "N", false, "reliable readers always acknowledge"},
    {"waitsetDelayUsec waitsetEventCount", "N", false,
     "a reader takes all that has come; see -wait"},
    {"heartbeatPeriod fastHeartbeatPeriod", "SEC:NSEC", false, "heartbeats follow the round trip"},
    {"messageSizeMax", "BYTES", false, "datagrams follow the path's MTU"},
    {"unbounded", "[BYTES]", false, "the payload is always unbounded"},
    {"preallocateFragmentedSamples", "", false, "fragments go straight into their sample"},
    {"instanceHashBuckets", "N", false, "the table of instances grows by itself"},
    {"initialBurstSize", "N", false, "the warm-up ends by itself"},
    {"checkConsistency", "", false, "a sample is never reused while it is read"},
    {"loaningSendReceive fastQueue noBlockingSockets enableInstanceStateRecovery", "", false,
     "it switches a part of Connext"},
    {"lowResolutionClock", "", false, "the clock counts nanoseconds"},
    {"cacheStats writerStats showResourceLimits showSerializationTime", "", false,
     "these figures are not printed"},
    {"networkCapture doNotDropNetworkCapture", "", false, "tcpdump captures the traffic"},
    {"collectorPeer", "ADDRESS", false, "nothing is sent to Connext's collector"},
    {"enableMonitoring2", "", false, "`gannet top` watches any participant"},
    {"noMulticast", "", false, "samples go by unicast unless -multicast is given"},
    {"transportVerbosity secureDebug", "LEVEL", false, "-verbosity sets the whole log"},
    {"secureEncryptionAlgorithm securePSKAlgorithm", "NAME", false, "the cipher is AES-256-GCM"},
    {"secureEnableAAD lightWeightSecurity", "", false, "it chooses among Connext's plug-ins"},
    {"secureLibrary", "FILE", false, "security is built in"},

    {"rawTransport", "", true, "this program measures only DDS"},
    {"spin", "N", true, "a count of empty loops is no rate; use -pubRate"},
    {"noDirectCommunication", "", true, "samples always go straight to their readers"},
    {"compressionId compressionLevel compressionThreshold", "VALUE", true,
     "Gannet does not compress"},
    {"loadDataFromFile maximumAllocableBufferSize", "VALUE", true,
     "no figure depends on the payload's content; use -dataLen"},
    {"crc", "", true, "Gannet adds no checksum to UDP's"},
    {"crcKind", "KIND", true, "Gannet adds no checksum to UDP's"},
    {"secureRtpsHmacOnly", "SEED", true, "it is not in the standard; use -securePSK"},
    {"qosProfile", "FILE", true, "it is now -qosFile"},
    {"enableTcp enableTcpOnly transportWan transportSecureWan", "", true,
     "Gannet has no TCP, TLS or WAN transport"},
    {"transportServerBindPort transportPublicAddress transportHostPort transportWanServerAddress "
     "transportWanServerPort transportWanId transportCertAuthority transportCertFile "
     "transportPrivateKey",
     "VALUE", true, "Gannet has no TCP, TLS or WAN transport"},
};

}  // namespace gannet::perftest
