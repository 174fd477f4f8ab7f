// A grant as its document states it.
#pragma once

#include "security/access/permissions.hpp"
#include "security/access/subject_name.hpp"

namespace gannet::security {

struct Grant::Contents {
  // What an empty list stands for depends on the kind of rule.
  struct Criteria {
    Action action = Action::publish;
    std::vector<std::string> topics;
    std::vector<std::string> partitions;
    std::vector<DataTag> data_tags;
  };
  struct Rule {
    bool allows = false;
    std::size_t line = 0;
    DomainSet domains;
    std::vector<Criteria> criteria;
  };

  std::string name;
  SubjectName subject;
  WallTime not_before;
  WallTime not_after;
  std::vector<Rule> rules;
  bool allows_by_default = false;
};

}  // namespace gannet::security
