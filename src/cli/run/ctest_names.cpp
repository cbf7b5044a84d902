#include "cli/run/ctest_names.h"

#include <algorithm>
#include <array>

#include "base/messages/json.h"

namespace copyguard {
namespace {

void spellAlike(std::vector<std::string>& command) {
  for (std::string& word : command) std::ranges::replace(word, '\\', '/');
}

}  // namespace

std::vector<std::string> CtestNames::listingCommand(const std::vector<std::string>& command) {
  auto word = std::ranges::find(command, "ctest", programName);
  if (word == command.end()) return {};
  std::vector<std::string> listing{*word, "--show-only=json-v1"};
  // Only what chooses the tree: another option could run a script or overwrite a log.
  for (bool isValue = false; ++word != command.end();) {
    const auto isOption = [&](std::string_view option) { return *word == option; };
    const auto hasValue = [&](std::string_view option) { return word->starts_with(option); };
    const bool takesNext = std::ranges::any_of(std::array{"--test-dir", "--preset", "--build-config", "-C"}, isOption);
    if (isValue || takesNext ||
        std::ranges::any_of(std::array{"--test-dir=", "--preset=", "--build-config=", "-C"}, hasValue)) {
      listing.push_back(*word);
    }
    isValue = takesNext;
  }
  return listing;
}

void CtestNames::read(const std::string& output) try {
  const auto add = [](Names& names, std::vector<std::string> command, const std::string& name) {
    const auto [entry, isNew] = names.try_emplace(std::move(command), name);
    if (!isNew && entry->second != name) entry->second.clear();
  };
  // Warnings may stand before it.
  const size_t start = output.starts_with('{') ? 0 : output.find("\n{");
  const Json listing = Json::parse(output.substr(std::min(start, output.size())));
  for (const Json& test : listing.at("tests")) {
    auto command = test.value("command", std::vector<std::string>());
    for (std::string& word : command) word = printable(word);
    spellAlike(command);
    const std::string name = printable(test.at("name").get<std::string>());
    for (auto first = command.begin(); first != command.end(); ++first) {
      add(first == command.begin() ? byCommand_ : byEndOfCommand_, {first, command.end()}, name);
    }
  }
} catch (const Json::exception&) {
  return;
}

std::string CtestNames::nameOf(std::vector<std::string> command) const {
  spellAlike(command);
  if (const auto test = byCommand_.find(command); test != byCommand_.end()) return test->second;
  if (const auto test = byEndOfCommand_.find(command); test != byEndOfCommand_.end()) return test->second;
  // A script's process has its interpreter in front.
  for (auto first = command.begin(); first != command.end(); ++first) {
    if (const auto test = byCommand_.find({first, command.end()}); test != byCommand_.end()) return test->second;
  }
  return {};
}

}  // namespace copyguard
