// The programs that the command starts, with our environment, and the signals that ask it to stop. For one thread.
#pragma once

#include <memory>
#include <optional>
#include <string>
#include <vector>

namespace copyguard {

struct Signal {
  int number;              // Ctrl-C is SIGINT on every system
  bool fromTerminal;       // so a child that is not apart has got it too
  bool isIgnored;          // by whoever started us, as nohup does
  bool asksToStop = true;  // where SIGUSR1, say, may mean anything to a program
};

class Child;

// Holds the signals that would end us, for good: neither a late one nor a closed pipe may keep the reports from being
// saved.
class HeldSignals {
 public:
  HeldSignals();
  ~HeldSignals();
  HeldSignals(const HeldSignals&) = delete;
  HeldSignals& operator=(const HeldSignals&) = delete;

  // Sleeps a few milliseconds at most, and perhaps less if there is news of `children`.
  std::optional<Signal> wait(const std::vector<const Child*>& children = {}) const;

 private:
  friend class Child;
  struct State;
  std::unique_ptr<State> state_;
};

class Child {
 public:
  // One that is `apart` gets no input and none of the terminal's signals, and we get its output. If we are killed,
  // so is any child, with its own. Throws std::runtime_error if it cannot be started.
  Child(std::vector<std::string> command, const HeldSignals& signals, bool apart);
  ~Child();
  Child(const Child&) = delete;
  Child& operator=(const Child&) = delete;

  // As the system's shell would give it, or none while the program runs.
  std::optional<int> status();
  // What has come since the last call, up to a pipeful.
  std::string readOutput();
  bool outputHasEnded() const;

  // If it is apart, these go to its own children too.
  void send(int signal);
  // The layer reports the work in flight first.
  void abort();
  void kill();

 private:
  friend class HeldSignals;
  struct State;
  std::unique_ptr<State> state_;
};

bool isCrash(int status);

// Has the file removed if we are killed, where the system allows. A second call takes that back.
void toggleRemovalIfKilled(const std::string& path);

}  // namespace copyguard
