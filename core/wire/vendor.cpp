#include "core/wire/vendor.hpp"

namespace gannet::core {

static_assert(GANNET_VENDOR_ID > 0 && GANNET_VENDOR_ID <= 0xffff,
              "Fast DDS 3 takes 0 for its own id");

constinit const VendorId own_vendor{GANNET_VENDOR_ID >> 8, GANNET_VENDOR_ID & 0xff};

}  // namespace gannet::core
