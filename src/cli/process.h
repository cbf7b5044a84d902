// Runs the user's program with our environment and stdio.
#pragma once

#include <functional>
#include <string>
#include <vector>

namespace copyguard {

// Passes signals on, calls `whileRunning` every few milliseconds, and returns the program's status as a shell would
// give it. Throws Failure if the program cannot be started.
int runProgram(std::vector<std::string> command, const std::function<void()>& whileRunning);

// Puts the layers in `folder` on the loader's search path, ahead of any other copy of them.
void addLayerFolder(const std::string& folder);
// Adds layers to those that the user's environment enables: `first` nearest the application, `last` below the user's.
void enableLayers(const std::vector<std::string>& first, const std::string& last);

}  // namespace copyguard
