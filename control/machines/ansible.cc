#include "control/machines/ansible.h"

#include <fcntl.h>
#include <sys/wait.h>

#include <nlohmann/json.hpp>
#include <set>

#include "control/core/error.h"
#include "control/core/files.h"
#include "control/core/text.h"
#include "control/machines/shell.h"
#include "control/system/advice.h"
#include "control/system/filter.h"
#include "control/system/machine.h"
#include "control/system/process.h"

namespace waypost {
namespace {

namespace fs = std::filesystem;

// All that differs between machines comes from files. Ansible never takes what a lookup returns for
// a template, so names stay data. The word before a text keeps Ansible from parsing that as JSON.
constexpr const char* step_playbook = R"yaml(
- hosts: all
  gather_facts: false
  vars:
    waypost_order: "{{ lookup('env', 'WAYPOST_STEP') }}/orders/{{ inventory_hostname }}"
  tasks:
    - ansible.builtin.command:
        argv: "{{ lookup('file', waypost_order + '.words') | from_json }}"
        stdin: "{{ lookup('file', waypost_order + '.input') }}"
      register: waypost_reply
    - ansible.builtin.debug:
        msg:
          output: "is {{ waypost_reply.stdout }}"
          connection: "is {{ ansible_connection | default('ssh') }}"
          host: "is {{ ansible_ssh_host | default(ansible_host) | default(inventory_hostname) }}"
          port: "is {{ ansible_ssh_port | default(ansible_port) | default(lookup('config', 'DEFAULT_REMOTE_PORT', on_missing='skip')) | default('', true) }}"
          user: "is {{ ansible_ssh_user | default(ansible_user) | default(lookup('config', 'DEFAULT_REMOTE_USER')) | default('', true) }}"
          key: "is {{ ansible_ssh_private_key_file | default(ansible_private_key_file) | default(lookup('config', 'DEFAULT_PRIVATE_KEY_FILE')) | default('', true) }}"
          ssh: "is {{ lookup('config', 'ssh_executable', plugin_type='connection', plugin_name='ssh') }}"
          args: "is {{ ansible_ssh_args | default(lookup('config', 'ssh_args', plugin_type='connection', plugin_name='ssh')) }}"
          common: "is {{ ansible_ssh_common_args | default(lookup('config', 'ssh_common_args', plugin_type='connection', plugin_name='ssh')) | default('', true) }}"
          extra: "is {{ ansible_ssh_extra_args | default(lookup('config', 'ssh_extra_args', plugin_type='connection', plugin_name='ssh')) | default('', true) }}"
          checks_keys: "is {{ lookup('config', 'host_key_checking', plugin_type='connection', plugin_name='ssh') | bool }}"
          becomes: "is {{ ansible_become | default(lookup('config', 'DEFAULT_BECOME')) | bool }}"
          become_user: "is {{ ansible_become_user | default(lookup('config', 'DEFAULT_BECOME_USER')) }}"
)yaml";

std::string one_line(const std::string& text) {
    constexpr std::size_t longest = 600;
    std::vector<std::string> lines;
    for (const std::string& line : split(text, '\n')) {
        if (!trimmed(line).empty()) {
            lines.emplace_back(trimmed(line));
        }
    }
    return joined(lines, " ").substr(0, longest);
}

// Returns its exit status. Its two outputs go into `step`.
int run_ansible(const Testbed& testbed, const StateFolder& folder, const fs::path& step,
                std::vector<std::string> words) {
    if (!is_installed(words[0])) {
        throw Failure("--machines needs Ansible on this machine; install it with {}",
                      advice_needing_root("apt install ansible-core"));
    }
    words.insert(words.end(), {"-i", testbed.inventory});
    std::vector<char*> arguments = argument_list(words);
    const pid_t child = checked(fork(), "start Ansible");
    if (child == 0) {
        dup2(open("/dev/null", O_RDONLY | O_CLOEXEC), STDIN_FILENO);
        dup2(open((step / "output").c_str(), O_WRONLY | O_CREAT | O_CLOEXEC, 0600), STDOUT_FILENO);
        dup2(open((step / "errors").c_str(), O_WRONLY | O_CREAT | O_CLOEXEC, 0600), STDERR_FILENO);
        folder.bequeath_lock();
        restore_descriptor_limit();
        // Without a terminal no login can wait for an answer, and Ctrl-C lets the step end.
        setsid();
        for (const auto& [name, value] : std::map<std::string, std::string>{
                 {"WAYPOST_STEP", step},
                 {"LC_ALL", "C.UTF-8"},
                 {"ANSIBLE_NOCOLOR", "1"},
                 {"ANSIBLE_INVENTORY_UNPARSED_FAILED", "1"},
                 {"ANSIBLE_PIPELINING", "1"},
                 // A connection that was kept would hang on a machine that has died since.
                 {"ANSIBLE_SSH_CONTROL_PATH", "none"},
                 {"ANSIBLE_CALLBACKS_ENABLED", "tree"},
                 {"ANSIBLE_CALLBACK_TREE_DIR", step / "replies"}}) {
            setenv(name.c_str(), value.c_str(), 1);
        }
        [[maybe_unused]] const int kept = chdir(testbed.folder.c_str());
        execvp(arguments[0], arguments.data());
        _exit(127);
    }
    int state = 0;
    while (waitpid(child, &state, 0) < 0 && errno == EINTR) {
    }
    return WIFEXITED(state) ? WEXITSTATUS(state) : 1;
}

fs::path empty_step_folder(const StateFolder& folder) {
    fs::path step = folder.path() / "step";
    fs::remove_all(step);
    fs::create_directories(step / "orders");
    return step;
}

std::string text_of_variable(const nlohmann::json& value) {
    const nlohmann::json& plain = value.contains("__ansible_unsafe") ? value.front() : value;
    return plain.is_string() ? plain.get<std::string>() : plain.dump();
}

void set_variable(Machine& machine, const std::string& name, const nlohmann::json& value) {
    const std::string text = text_of_variable(value);
    const auto number_up_to = [&](double most) {
        const double number = parse_real(text).value_or(0);
        if (!(number > 0 && number <= most)) {
            throw InputError("the {} of {} is '{}'; give a number above 0 and up to {}", name,
                             machine.name, excerpt(text), most);
        }
        return number;
    };
    const std::map<std::string, std::string*> texts = {{"waypost_address", &machine.address},
                                                       {"waypost_device", &machine.device},
                                                       {"waypost_gateway", &machine.gateway},
                                                       {"waypost_program", &machine.program}};
    if (texts.contains(name)) {
        *texts.at(name) = text;
    } else if (name == "waypost_weight") {
        machine.weight = number_up_to(1e6);
    } else if (name == "waypost_port") {
        machine.port = static_cast<std::uint32_t>(number_up_to(65000));
    } else if (name == "waypost_nodes") {
        for (const nlohmann::json& each :
             value.is_array() ? value : nlohmann::json::array({value})) {
            machine.pinned.push_back(text_of_variable(each));
        }
    } else if (name != "waypost_node" && name != "waypost_options" && name != "waypost_folder") {
        throw InputError(
            "{} has the variable {}; a lab knows waypost_weight, waypost_nodes, waypost_address, "
            "waypost_port, waypost_device, waypost_gateway and waypost_program",
            machine.name, excerpt(name));
    }
}

// Machines' names become those of files, and patterns for Ansible.
void check_machine_name(const std::string& name) {
    const auto is_plain = [](unsigned char symbol) {
        return std::isalnum(symbol) != 0 ||
               std::string_view("._-:").find(static_cast<char>(symbol)) != std::string::npos;
    };
    if (name.empty() || name[0] == '.' || !std::ranges::all_of(name, is_plain)) {
        throw InputError(
            "the inventory calls a machine '{}'; use letters, digits, dots, - and _, and put its "
            "address into ansible_host",
            excerpt(name));
    }
}

void read_login(const nlohmann::json& told, Reply& reply) {
    const auto field = [&](const char* name) {
        const std::string text = told.at(name);
        return text.substr(std::min(text.size(), sizeof "is"));
    };
    reply.output = field("output");
    reply.host = field("host");
    if (field("becomes") == "True") {
        reply.become = {"sudo", "-n", "-H", "-u", field("become_user"), "--"};
    }
    const std::string connection = field("connection");
    if (connection.ends_with("local")) {
        return;
    }
    if (!connection.ends_with("ssh") && connection != "smart") {
        reply.failure = "its connection is " + connection + ", and a lab needs ssh or local";
    }
    std::vector<std::string>& words = reply.login;
    words = command_words(field("args") + " " + field("common") + " " + field("extra"));
    // Compression would only slow the tables and the frames.
    std::erase(words, "-C");
    words.insert(words.begin(), field("ssh"));
    for (const auto& [flag, name] : {std::pair("-p", "port"), {"-l", "user"}, {"-i", "key"}}) {
        if (!field(name).empty()) {
            words.insert(words.end(), {flag, field(name)});
        }
    }
    if (field("checks_keys") == "False") {
        words.insert(words.end(), {"-o", "StrictHostKeyChecking=no"});
    }
    words.insert(words.end(), {"--", reply.host});
}

Reply read_reply(const fs::path& step, const std::string& machine) {
    const fs::path file = step / "replies" / machine;
    const auto result =
        nlohmann::json::parse(fs::exists(file) ? read_file(file) : "", nullptr, false);
    Reply reply{result.is_object() &&
                (result.contains("rc") || result.value("msg", nlohmann::json()).is_object())};
    if (!result.is_object()) {
        reply.failure = "Ansible did not get to it: " + one_line(read_file(step / "errors"));
    } else if (result.contains("msg") && result["msg"].is_object()) {
        read_login(result["msg"], reply);
    } else {
        const std::string said = one_line(result.value("stderr", ""));
        reply.failure = said.starts_with("waypost: ") ? said.substr(sizeof "waypost:")
                        : said.empty() ? one_line(result.value("msg", "it failed") + " " +
                                                  result.value("module_stderr", ""))
                                       : said;
    }
    return reply;
}

}  // namespace

std::vector<Machine> read_inventory(const Testbed& testbed, const StateFolder& folder) {
    const fs::path step = empty_step_folder(folder);
    const int status = run_ansible(testbed, folder, step, {"ansible-inventory", "--list"});
    const auto listed = nlohmann::json::parse(read_file(step / "output"), nullptr, false);
    std::set<std::string> names;
    for (const nlohmann::json& group :
         status == 0 && listed.is_object() ? listed : nlohmann::json()) {
        for (const nlohmann::json& name : group.value("hosts", nlohmann::json::array())) {
            names.insert(text_of_variable(name));
        }
    }
    if (names.empty()) {
        const std::string said = one_line(read_file(step / "errors"));
        throw InputError("Ansible finds no machines in {}{}", testbed.inventory,
                         said.empty() ? "; list them there" : ": " + said);
    }
    std::vector<Machine> machines;
    for (const std::string& name : names) {
        check_machine_name(name);
        Machine& machine = machines.emplace_back(Machine{name});
        const auto variables =
            listed.at("_meta").at("hostvars").value(name, nlohmann::json::object());
        for (const auto& [key, value] : variables.items()) {
            if (key.starts_with("waypost_")) {
                set_variable(machine, key, value);
            }
        }
    }
    return machines;
}

std::map<std::uint32_t, Reply> run_on_machines(const Testbed& testbed, const StateFolder& folder,
                                               const std::map<std::uint32_t, Order>& orders) {
    constexpr std::size_t most_at_once = 50;
    if (orders.empty()) {
        return {};
    }
    const fs::path step = empty_step_folder(folder);
    std::string chosen;
    for (const auto& [number, order] : orders) {
        const Machine& machine = testbed.machines.at(number);
        const std::string stem = step / "orders" / machine.name;
        write_atomically(stem + ".words",
                         nlohmann::json(part_command(machine, order.words)).dump());
        write_atomically(stem + ".input", "is " + order.input);
        chosen += machine.name + "\n";
    }
    write_atomically(step / "chosen", chosen);
    write_atomically(step / "step.yml", step_playbook);
    run_ansible(testbed, folder, step,
                {"ansible-playbook", step / "step.yml", "--limit", "@" + (step / "chosen").string(),
                 "--forks", std::to_string(std::min(orders.size(), most_at_once))});
    std::map<std::uint32_t, Reply> replies;
    for (const auto& [number, order] : orders) {
        replies[number] = read_reply(step, testbed.machines[number].name);
    }
    fs::remove_all(step);
    return replies;
}

void require_success(const Testbed& testbed, const std::map<std::uint32_t, Reply>& replies) {
    std::vector<std::string> failures;
    for (const auto& [number, reply] : replies) {
        if (!reply.failure.empty()) {
            failures.push_back("on " + testbed.machines[number].name + ": " + reply.failure);
        }
    }
    if (!failures.empty()) {
        throw Failure("{}", joined(failures, "; "));
    }
}

}  // namespace waypost
