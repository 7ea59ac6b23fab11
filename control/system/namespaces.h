// Network namespaces, named as `ip netns` names them.
#pragma once

#include <cstdint>
#include <string>
#include <vector>

#include <utility>
#include "dataplane/abi/file_descriptor.h"

namespace waypost {

// `ip netns exec` and `lab exec` run a command in mounts of its own, where a namespace that it made
// would end with it. This takes the process back to the mounts that those were copied from, and so
// changes its working directory.
void rejoin_outer_mounts();
// Undoes that, for a child that must see the files that the caller sees.
void return_to_callers_mounts();

// A number for the calling thread's network namespace, which no later one repeats.
std::uint64_t namespace_cookie();

// The same for all names of one file or namespace. Zeros if there is no such file.
using FileIdentity = std::pair<std::uint64_t, std::uint64_t>;
FileIdentity identity_of(const std::string& path);
FileIdentity identity_of(const FileDescriptor& file);

// From here on, names are kept in this folder and not in /run/netns, which is root's.
void keep_namespace_names_in(const std::string& folder);
void create_namespace(const std::string& name);
// Gives a namespace that exists one more name.
void name_namespace(const FileDescriptor& network, const std::string& name);
// A killed command may have left the name alone.
bool namespace_exists(const std::string& name);
// Safe on one that is missing or half made. It ends when the last process leaves it.
void remove_namespace(const std::string& name);
std::vector<std::string> namespaces_starting_with(const std::string& prefix);
std::string namespace_path(const std::string& name);
FileDescriptor open_namespace(const std::string& name);

// Keeps the calling thread in another namespace for as long as it lives. Sockets that are made
// meanwhile stay there.
class InNamespace {
public:
    explicit InNamespace(const std::string& name);
    explicit InNamespace(const FileDescriptor& network);
    ~InNamespace();

private:
    friend void create_namespace(const std::string& name);
    InNamespace();

    FileDescriptor home_;
};

}  // namespace waypost
