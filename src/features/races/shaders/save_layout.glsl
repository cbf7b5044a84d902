// What the host and save_records.comp both read. This file is both GLSL and C++.

// The TaskList of save_records.comp points to a word that says that it has run, and these.
struct SaveTask {
  uint64_t from;
  uint64_t stride;
  uint64_t to;
  uint records;
  uint words;  // of each
};

const uint kSaveTasksOffset = 8u;
