// What an Exchange has reported.
#pragma once

#include "shm/exchange/exchange.hpp"

namespace gannet::shm {

struct EventCounter final : ExchangeEvents {
  void offered(const LinkName&, std::unique_ptr<InboundLink> link, const std::string&) override {
    ++(link != nullptr ? links : bad_offers);
  }
  void withdrawn(const LinkName&) override {}
  void accepted(const LinkName&, std::shared_ptr<Ringer>) override {}
  void refused(const LinkName&, const std::string&) override {}
  void dropped(const LinkName&) override {}
  void notified(core::EntityId) override {}
  void disconnected(const core::GuidPrefix&, bool, bool) override { ++ends; }

  int links = 0;
  int bad_offers = 0;
  int ends = 0;
};

}  // namespace gannet::shm
