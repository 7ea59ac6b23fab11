// The folder in which a lab or an attached node keeps its state. It is its user's alone: under
// /run for root, and in the runtime folder of anyone else. It is also its own lock: commands that
// change the state take turns, and wait for those that read it.
#pragma once

#include <filesystem>
#include <optional>
#include <string>
#include <vector>

#include "dataplane/abi/file_descriptor.h"

namespace waypost {

enum class Access { read, change, create };

class StateFolder {
public:
    // `kind` is "labs" or "nodes". Nothing if the folder does not exist and is not to be created.
    static std::optional<StateFolder> open(const std::string& kind, const std::string& name,
                                           Access access);
    static std::vector<std::string> list(const std::string& kind);

    const std::filesystem::path& path() const { return path_; }
    std::string file(const std::string& name) const { return path_ / name; }
    bool has(const std::string& name) const { return std::filesystem::exists(path_ / name); }
    // For a command that goes on for long with what it has read.
    void unlock() { lock_ = {}; }
    // In a child: the program that it runs holds the lock too, also when this process has ended.
    void bequeath_lock() const;
    // With all that is in it.
    void remove() const { std::filesystem::remove_all(path_); }

private:
    std::filesystem::path path_;
    FileDescriptor lock_;
};

}  // namespace waypost
