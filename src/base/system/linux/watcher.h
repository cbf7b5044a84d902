// A process of the command's that clears up after it, if the command is killed. For one thread.
#pragma once

#include <sys/types.h>

#include <set>
#include <string>

namespace copyguard {

enum class Leftover : char { Group = 'g', ProcessTree = 't', File = 'f' };

// `name` is a process id or a path. Naming it a second time takes it back.
void nameToWatcher(Leftover kind, const std::string& name);

// The process, its children, and theirs.
std::set<pid_t> treeOf(pid_t root);

}  // namespace copyguard
