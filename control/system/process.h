// This process's rights and limits, and the ending of others.
#pragma once

#include <sys/types.h>

#include <cstdint>
#include <optional>
#include <span>
#include <string>
#include <vector>

#include "dataplane/abi/file_descriptor.h"

namespace waypost {

// Whether this process was started as root of the machine or of a container, and not merely of a
// user namespace that sees the machine's /run.
bool acts_as_root();
// The user who started this process, as the machine knows them.
uid_t real_user();
// `work` completes "... needs root".
void require_root(const std::string& work);

// Raises the limit on open files as far as it goes, and returns it.
std::uint64_t raise_descriptor_limit();
// For a user's program, which may count on the limit that it was given.
void restore_descriptor_limit();

// The words as exec takes them. They must outlive the list.
std::vector<char*> argument_list(std::span<std::string> words);

// Reaps a child if it has ended, and returns its status as a shell would.
std::optional<int> reap(pid_t child);

// From here on SIGINT, SIGTERM and SIGHUP only set a flag, so that work can end in good order.
void catch_interruptions();
bool interrupted();
void throw_if_interrupted();

// A process that cannot be mistaken for a later one of the same id.
class Process {
public:
    explicit Process(pid_t id);

    void signal(int number) const;
    // Returns whether it has ended.
    bool wait(int milliseconds) const;
    // Readable once it has ended.
    int descriptor() const { return handle_.get(); }

private:
    FileDescriptor handle_;
};

}  // namespace waypost
