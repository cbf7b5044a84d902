// What a selftest has found, and its two reports.
#pragma once

#include <algorithm>

#include "base/messages/json.h"
#include "base/rules/rule.h"

namespace copyguard {

enum class Status : uint8_t { Passed, Failed, Crashed, Hung, LostDevice, NotRun, NotApplicable };
NLOHMANN_JSON_SERIALIZE_ENUM(Status, {{Status::NotRun, "not_run"},
                                      {Status::Passed, "passed"},
                                      {Status::Failed, "failed"},
                                      {Status::Crashed, "crashed"},
                                      {Status::Hung, "hung"},
                                      {Status::LostDevice, "lost_device"},
                                      {Status::NotApplicable, "not_applicable"}})

enum class Cause : uint8_t { None, Driver, Copyguard };
NLOHMANN_JSON_SERIALIZE_ENUM(Cause,
                             {{Cause::None, nullptr}, {Cause::Driver, "driver"}, {Cause::Copyguard, "copyguard"}})

struct Timing {
  std::string load;
  double microseconds = 0;
};

// How one command has done in a case.
struct CommandOutcome {
  std::string name;
  bool byDriver = false;  // else Copyguard's shaders make its copies
  Status status = Status::NotRun;
  Cause cause = Cause::None;
  std::string detail;
};

struct Outcome {
  bool isFine() const { return status == Status::Passed || status == Status::NotApplicable; }

  std::string name;
  bool withLayer = false;
  Status status = Status::NotRun;
  Cause cause = Cause::None;  // the likelier one
  std::string detail;
  std::vector<Timing> timings;
  std::vector<CommandOutcome> commands;
};

struct TestedFamily {
  bool driverHas(Command command) const { return std::ranges::count(driverCommands, commandName(command)) != 0; }

  uint32_t index = 0;
  std::string kind;
  std::vector<std::string> driverCommands;
  bool emulatesTheRest = false;
  bool skipsBadRecords = false;
  std::vector<Outcome> cases;
};

struct TestedDevice {
  DeviceDescription description;
  std::string whyNotTested;
  std::vector<TestedFamily> families;
};

struct SelftestReport {
  // Whether there was a case, and all were fine.
  bool passed() const;

  std::vector<TestedDevice> devices;
};

// These are also how a case's process answers. They throw std::exception for anything else.
Json toJson(const Outcome& outcome);
Json toJson(const TestedDevice& device);
void fromJson(const Json& json, Outcome& outcome);
void fromJson(const Json& json, TestedDevice& device);

std::string toJsonText(const SelftestReport& report);
std::string toText(const SelftestReport& report);

}  // namespace copyguard
