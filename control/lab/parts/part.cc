#include "control/lab/parts/part.h"

#include <sys/socket.h>

#include <nlohmann/json.hpp>
#include <thread>

#include <set>
#include "control/core/error.h"
#include "control/core/files.h"
#include "control/core/memory.h"
#include "control/core/text.h"
#include "control/core/version.h"
#include "control/lab/guests/enclosure.h"
#include "control/lab/health.h"
#include "control/lab/lifecycle.h"
#include "control/lab/wiring/wiring.h"
#include "control/system/namespaces.h"
#include "control/system/process.h"
#include "control/system/user_namespace.h"
#include "dataplane/abi/version.h"

namespace waypost::lab {
namespace {

// Those that it lacks are joining, and those that are not wanted are leaving.
void merge_members(State& state, std::vector<Member> wanted) {
    std::map<std::uint32_t, Member> all;
    // A step that was cut short may have made half of one that is still joining.
    std::set<std::uint32_t> whole;
    for (const Member& member : state.members) {
        if (member.stage != Stage::joining) {
            whole.insert(member.host);
        }
        all[member.host] = member;
        all[member.host].stage = Stage::leaving;
    }
    for (Member& member : wanted) {
        member.stage = whole.contains(member.host) ? Stage::present : Stage::joining;
        all[member.host] = member;
    }
    std::vector<Member>& members = state.members.edit();
    members.clear();
    for (auto& [host, member] : all) {
        members.push_back(std::move(member));
    }
}

Lab open_or_make(const std::string& name, const State& wanted) {
    StateFolder folder = open_folder(name, Access::create).value();
    if (folder.has("state.json")) {
        State state = load_state(folder);
        return {name, std::move(folder), std::move(state)};
    }
    State state{wanted.token, wanted.options};
    state.current = wanted.current;
    check_options(state.options);
    state.options.machine = callers_namespace_cookie();
    state.options.without_root = !acts_as_root() && state.options.has_namespaces();
    write_atomically(folder.file("token"), state.token);
    return {name, std::move(folder), std::move(state)};
}

// Returns once `from` has ended, or `to` takes no more.
void pass_on(int from, int to, std::string_view first = {}) {
    char bytes[1 << 16];
    for (std::string_view left = first;;) {
        while (!left.empty()) {
            const ssize_t written = write(to, left.data(), left.size());
            if (written < 0) {
                return;
            }
            left.remove_prefix(written);
        }
        const ssize_t length = read(from, bytes, sizeof bytes);
        if (length <= 0) {
            return;
        }
        left = {bytes, static_cast<std::size_t>(length)};
    }
}

}  // namespace

std::string part_version() {
    return fmt::format("{} (interface {})", WAYPOST_VERSION, +WP_ABI_VERSION);
}

std::string machine_facts() {
    forwarder_program();
    const char* login = std::getenv("SSH_CONNECTION");
    const std::vector<std::string> ends = split(login != nullptr ? login : "", ' ');
    return nlohmann::json{{"version", part_version()},
                          {"memory", memory_limit()},
                          {"address", ends.size() == 4 ? ends[2] : ""}}
        .dump();
}

void settle_part(const std::string& name, const std::string& order, bool afresh) {
    const std::size_t first_line = std::min(order.find('\n'), order.size());
    State wanted = parse_part(order.substr(0, first_line));
    Lab lab = open_or_make(name, wanted);
    write_atomically(lab.folder().file("machine-hosts"), order.substr(first_line) + "\n");
    merge_members(lab.state, wanted.members.edit());
    lab.save();
    enter_enclosure(lab, true);
    Backend& backend = lab.backend(lab.state.members.front());
    if (afresh || !backend.is_alive()) {
        backend.stop();
    }
    std::vector<const Member*> staying = lab.members();
    std::erase_if(staying, [](const Member* each) { return each->stage != Stage::present; });
    Warnings warnings;
    mend(lab, staying, warnings);
    if (wanted.tcp_bytes > std::exchange(lab.state.tcp_bytes, wanted.tcp_bytes)) {
        wiring_of(lab)->resize_tcp_buffers();
    }
    build(lab, warnings);
    dismantle(lab, Stage::leaving);
    lab.save();
}

std::string examine_part(const std::string& name) {
    Lab lab = Lab::open(name, Access::read);
    auto found = nlohmann::json::object();
    for (const Difference& difference : differences(lab, lab.members())) {
        found[std::to_string(difference.member->host)]["differences"].push_back(difference.what);
    }
    const std::unique_ptr<Wiring> wiring = wiring_of(lab);
    for (const Member* member : lab.members()) {
        std::vector<PortStatistics> ports = {{0, "", {}}};
        if (member->has_namespace && namespace_exists(lab.host_namespace(*member))) {
            wiring->add_driver_drops(*member, {}, ports);
        }
        if (!ports[0].drops.empty()) {
            found[std::to_string(member->host)]["drops"] = ports[0].drops;
        }
    }
    return found.dump();
}

void relay(const std::string& name) {
    std::optional<StateFolder> folder = open_folder(name, Access::read);
    const Forwarder forwarder(folder ? folder->path() : "/nonexistent", 0);
    fmt::print("{} {} {:d} {} {}\n", relay_greeting, +WP_ABI_VERSION, forwarder.is_ready(),
               forwarder.process().value_or(0), local_clock_offset().count());
    std::fflush(stdout);
    folder.reset();
    // A forwarder waits for whoever has connected, so that is put off until there is a request.
    char first = 0;
    if (read(STDIN_FILENO, &first, 1) != 1) {
        return;
    }
    const FileDescriptor connection = connect_to(forwarder.socket_path());
    std::thread([first, number = connection.get()] {
        pass_on(STDIN_FILENO, number, {&first, 1});
        shutdown(number, SHUT_RDWR);
    }).detach();
    pass_on(connection.get(), STDOUT_FILENO);
    // The other thread may still be reading.
    _exit(0);
}

}  // namespace waypost::lab
