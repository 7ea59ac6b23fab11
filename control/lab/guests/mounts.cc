#include "control/lab/guests/mounts.h"

#include <fcntl.h>
#include <mntent.h>
#include <sched.h>
#include <sys/mount.h>
#include <sys/stat.h>

#include <algorithm>
#include <fstream>
#include <set>

#include "control/core/error.h"
#include "control/lab/guests/enclosure.h"

namespace waypost::lab {
namespace {

namespace fs = std::filesystem;

// A mount that is attached nowhere yet, so that it survives whatever covers its source.
FileDescriptor copy_of(const std::string& path, int folder = AT_FDCWD) {
    return FileDescriptor(
        open_tree(folder, path.c_str(), OPEN_TREE_CLONE | OPEN_TREE_CLOEXEC | AT_RECURSIVE));
}

int attach(const FileDescriptor& copy, const std::string& place) {
    return move_mount(copy.get(), "", AT_FDCWD, place.c_str(), MOVE_MOUNT_F_EMPTY_PATH);
}

// A mount on /etc/hosts would vanish when the machine renames a new file over it, as editors and
// network managers do. So /etc becomes a folder of our own, with each of its entries mounted in it.
// It takes no new entries, which would be lost without a word.
void mount_etc(const StateFolder& folder) {
    const std::string purpose = "give the command the lab's host names in /etc";
    const FileDescriptor etc(checked(open("/etc", O_PATH | O_CLOEXEC), purpose));
    std::map<std::string, fs::file_type> entries = {{"hosts", fs::file_type::regular}};
    std::map<std::string, fs::path> links;
    for (const fs::directory_entry& entry : fs::directory_iterator("/etc")) {
        std::error_code gone;
        entries.emplace(entry.path().filename(), entry.symlink_status(gone).type());
        links[entry.path().filename()] = fs::read_symlink(entry.path(), gone);
    }
    if (folder.has("resolv.conf")) {
        entries["resolv.conf"] = fs::file_type::regular;
    }
    checked(mount("tmpfs", "/etc", "tmpfs", 0, "mode=755"), purpose);
    for (const auto& [name, type] : entries) {
        const std::string place = "/etc/" + name;
        const bool ours = (name == "hosts" || name == "resolv.conf") && folder.has(name);
        if (type == fs::file_type::symlink) {
            fs::create_symlink(links[name], place);
        } else if (const FileDescriptor copy =
                       ours ? copy_of(folder.file(name)) : copy_of(name, etc.get())) {
            checked(type == fs::file_type::directory ? mkdir(place.c_str(), 0)
                                                     : mknod(place.c_str(), S_IFREG, 0),
                    purpose);
            checked(attach(copy, place), purpose);
        }
    }
    checked(mount("", "/etc", "none", MS_REMOUNT | MS_BIND | MS_RDONLY, nullptr), purpose);
}

// /sys/class/net shows the namespace of whoever mounted it. What was mounted below, such as the
// cgroups, comes along.
void mount_sys() {
    std::set<std::string> places;
    const std::unique_ptr<FILE, int (*)(FILE*)> table(setmntent("/proc/self/mounts", "r"),
                                                      endmntent);
    while (const mntent* entry = table ? getmntent(table.get()) : nullptr) {
        places.emplace(entry->mnt_dir);
    }
    std::vector<std::pair<std::string, FileDescriptor>> below;
    for (const std::string& place : places) {
        if (place.starts_with("/sys/") &&
            (below.empty() || !place.starts_with(below.back().first + "/"))) {
            below.emplace_back(place, copy_of(place));
        }
    }
    if (mount("sysfs", "/sys", "sysfs", 0, nullptr) == 0) {
        for (const auto& [place, copy] : below) {
            attach(copy, place);
        }
    }
}

fs::path private_root(const Lab& lab, const Member& member) {
    return lab.folder().path() / "private" / std::to_string(member.host);
}

// Like the machine's folder at `model`, as far as this user may.
void make_folder_like(const fs::path& folder, const std::string& model) {
    if (struct stat like{}; fs::create_directories(folder) && stat(model.c_str(), &like) == 0) {
        // A user namespace knows no owner but its own root.
        checked(chown(folder.c_str(), like.st_uid, like.st_gid) == 0 || errno == EINVAL ? 0 : -1,
                "make a private " + model);
        checked(chmod(folder.c_str(), like.st_mode & ALLPERMS), "make a private " + model);
    }
}

// Folders that programs take for granted, and that a private one above them would hide: the working
// folder, those that the environment names, and those behind links such as /var/lock.
std::set<fs::path> expected_folders(const fs::path& working) {
    std::vector<fs::path> names = {working};
    for (const char* variable : {"HOME", "TMPDIR", "XDG_RUNTIME_DIR"}) {
        const char* value = std::getenv(variable);
        names.emplace_back(value != nullptr ? value : "");
    }
    std::error_code missing;
    for (const char* folder : {"/", "/dev", "/etc", "/var", "/var/lib", "/var/spool"}) {
        for (const fs::directory_entry& entry : fs::directory_iterator(folder, missing)) {
            names.push_back(entry.is_symlink(missing) ? entry.path() : fs::path());
        }
    }
    // A container may lack the folder behind that link.
    std::set<fs::path> found = {
        (fs::path("/var") / fs::read_symlink("/var/lock", missing)).lexically_normal()};
    for (const fs::path& name : names) {
        if (fs::is_directory(name, missing)) {
            found.insert(fs::canonical(name, missing));
        }
    }
    return found;
}

void mount_private_folders(const Lab& lab, const Member& member, const fs::path& working) {
    const std::vector<std::string>& places = lab.state.options.private_folders;
    const std::set<fs::path> expected =
        places.empty() ? std::set<fs::path>() : expected_folders(working);
    std::vector<FileDescriptor> copies;
    for (const std::string& place : places) {
        const fs::path own = private_root(lab, member) / std::to_string(copies.size());
        make_folder_like(own, place);
        for (const fs::path& folder : expected) {
            if (folder.string().starts_with(place + "/")) {
                make_folder_like(own / folder.lexically_relative(place), folder);
            }
        }
        copies.push_back(copy_of(own));
    }
    for (std::size_t index = 0; index < places.size(); ++index) {
        fs::create_directories(places[index]);
        checked(attach(copies[index], places[index]), "mount a private " + places[index]);
    }
}

// A command may have left folders that even their owner cannot enter or change.
void remove_tree(const fs::path& root) {
    std::error_code refused;
    if (fs::remove_all(root, refused); !refused) {
        return;
    }
    for (const fs::directory_entry& entry : fs::recursive_directory_iterator(root)) {
        if (entry.symlink_status().type() == fs::file_type::directory) {
            fs::permissions(entry, fs::perms::owner_all, fs::perm_options::add);
        }
    }
    fs::remove_all(root);
}

}  // namespace

void mount_for_guest(const Lab& lab, const Member& member) {
    std::error_code gone;
    const fs::path working = fs::current_path(gone);
    checked(unshare(CLONE_NEWNS), "give the command mounts of its own");
    checked(mount("", "/", "none", MS_SLAVE | MS_REC, nullptr), "keep its mounts from the machine");
    release_enclosure(lab.folder());
    mount_etc(lab.folder());
    mount_sys();
    mount_private_folders(lab, member, working);
    // By its name, or relative names would still reach what the mounts have covered.
    fs::current_path(working, gone);
}

std::vector<std::string> checked_private_folders(const std::vector<std::string>& folders) {
    std::set<std::string> found;
    for (const std::string& folder : folders) {
        std::error_code missing;
        const std::string full = fs::canonical(folder, missing);
        if (!folder.starts_with('/') || !fs::is_directory(full, missing)) {
            throw InputError(
                "--private takes the full path of a folder that exists, such as /run; not '{}'",
                folder);
        }
        const std::set<std::string> needed = {"/",    "/etc", "/dev",     "/proc",
                                              "/sys", "/usr", "/usr/bin", "/usr/lib"};
        if (needed.contains(full)) {
            throw InputError(
                "a private folder starts empty, and programs need what is in {}; give --private a "
                "folder inside it",
                full);
        }
        found.insert(full);
    }
    return {found.begin(), found.end()};
}

void remove_private_folders(const Lab& lab, const Member& member) {
    remove_tree(private_root(lab, member));
}

void remove_private_folders(const StateFolder& folder) {
    remove_tree(folder.path() / "private");
}

}  // namespace waypost::lab
