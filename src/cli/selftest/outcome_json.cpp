// docs/selftest.md describes the fields.
#include "cli/selftest/outcome.h"

namespace copyguard {

Json toJson(const Outcome& outcome) {
  Json json{{"name", outcome.name},
            {"with_layer", outcome.withLayer},
            {"status", outcome.status},
            {"likelier_cause", outcome.cause},
            {"detail", outcome.detail}};
  for (const Timing& timing : outcome.timings) json["microseconds"][timing.load] = timing.microseconds;
  for (const CommandOutcome& command : outcome.commands) {
    json["commands"].push_back({{"name", command.name},
                                {"copied_by", command.byDriver ? Cause::Driver : Cause::Copyguard},
                                {"status", command.status},
                                {"likelier_cause", command.cause},
                                {"detail", command.detail}});
  }
  return json;
}

void fromJson(const Json& json, Outcome& outcome) {
  outcome = {json.at("name"), json.at("with_layer"), json.at("status"), json.at("likelier_cause"), json.at("detail")};
  const Json times = json.value("microseconds", Json::object());
  for (const auto& time : times.items()) outcome.timings.push_back({time.key(), time.value()});
}

Json toJson(const TestedDevice& device) {
  Json families = Json::array();
  for (const TestedFamily& family : device.families) {
    Json cases = Json::array();
    for (const Outcome& outcome : family.cases) cases.push_back(toJson(outcome));
    families.push_back({{"index", family.index},
                        {"kind", family.kind},
                        {"driver_commands", family.driverCommands},
                        {"emulates_the_rest", family.emulatesTheRest},
                        {"skips_bad_records", family.skipsBadRecords},
                        {"cases", cases}});
  }
  return {{"device", toJson(device.description)}, {"why_not_tested", device.whyNotTested}, {"families", families}};
}

void fromJson(const Json& json, TestedDevice& device) {
  fromJson(json.at("device"), device.description);
  device.whyNotTested = json.at("why_not_tested");
  for (const Json& family : json.at("families")) {
    device.families.push_back({family.at("index"), family.at("kind"), family.at("driver_commands"),
                               family.at("emulates_the_rest"), family.at("skips_bad_records")});
  }
}

std::string toJsonText(const SelftestReport& report) {
  Json devices = Json::array();
  for (const TestedDevice& device : report.devices) devices.push_back(toJson(device));
  const Json json{{"format", "copyguard-selftest"},
                  {"version", 1},
                  {"tool_version", COPYGUARD_VERSION},
                  {"passed", report.passed()},
                  {"devices", devices}};
  return json.dump(2) + '\n';
}

}  // namespace copyguard
