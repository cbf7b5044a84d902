// The variables through which a program that we start gets the layers and their settings.
#pragma once

#include <list>

#include "base/suppressions/suppressions.h"
#include "cli/common/files.h"
#include "cli/run/run.h"

namespace copyguard {

// Puts them on the loader's search path in this order, ahead of any other copy of their layers.
void addManifests(const std::vector<std::string>& manifests);

// Starts this program again, with the same libraries.
std::vector<std::string> ownCommand(std::vector<std::string> arguments);

// Sets the variables for good. The files that they name go when this does.
class Environment {
 public:
  Environment(const RunOptions& options, const Suppressions& suppressions);

 private:
  void enableLayers(std::vector<std::string> layers);
  void prepareCaptures(const std::string& folder);
  const std::string& newFile(const std::string& content, std::string_view extension = {});

  std::list<TemporaryFile> files_;
};

}  // namespace copyguard
