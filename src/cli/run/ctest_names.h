// CTest does not tell a test its name, so under `copyguard run -- ctest` we go by the tests' commands.
#pragma once

#include <map>
#include <string>
#include <vector>

namespace copyguard {

class CtestNames {
 public:
  // What lists the tests that `command` could run, and changes nothing. Empty if that is no call of ctest.
  static std::vector<std::string> listingCommand(const std::vector<std::string>& command);
  // Takes its output. Anything else gives no names.
  void read(const std::string& output);

  // Empty if no test has this command, or several have.
  std::string nameOf(std::vector<std::string> command) const;

 private:
  using Names = std::map<std::vector<std::string>, std::string>;

  Names byCommand_;
  Names byEndOfCommand_;  // a launcher such as `env` makes way for the program
};

}  // namespace copyguard
