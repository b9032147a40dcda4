// Physics loads a world with sdformat and steps its first model with Gazebo's DART plugin.
//
//     physics WORLD JOINT...
//
// Each line of input is a request, with one FORCE or one POSITION VELOCITY for each JOINT:
//
//     step COUNT SECONDS FORCE...     prints a line of POSITION VELOCITY... after each step
//     set POSITION VELOCITY...        prints nothing

#include <chrono>
#include <iostream>
#include <sstream>
#include <stdexcept>
#include <string>
#include <vector>

#include <ignition/physics/ForwardStep.hh>
#include <ignition/physics/GetEntities.hh>
#include <ignition/physics/Joint.hh>
#include <ignition/physics/RequestEngine.hh>
#include <ignition/physics/sdf/ConstructWorld.hh>
#include <ignition/plugin/Loader.hh>
#include <sdf/Root.hh>
#include <sdf/World.hh>

namespace {

namespace physics = ignition::physics;

struct Features
    : physics::FeatureList<physics::sdf::ConstructSdfWorld, physics::ForwardStep, physics::GetModelFromWorld,
                           physics::GetJointFromModel, physics::GetBasicJointState, physics::SetBasicJointState> {};
using World = physics::World3dPtr<Features>;
using Joints = std::vector<physics::Joint3dPtr<Features>>;

World load(ignition::plugin::Loader &loader, const std::string &path) {
  sdf::Root root;
  for (const auto &error : root.Load(path)) throw std::runtime_error(error.Message());
  if (root.WorldCount() != 1) throw std::runtime_error(path + " does not hold one world");

  loader.LoadLib("libignition-physics5-dartsim-plugin.so.5");
  auto plugin = loader.Instantiate("ignition::physics::dartsim::Plugin");
  if (!plugin) throw std::runtime_error("the DART plugin cannot be loaded");
  return physics::RequestEngine3d<Features>::From(plugin)->ConstructWorld(*root.WorldByIndex(0));
}

double number(std::istream &request) {
  double value;
  if (!(request >> value)) throw std::runtime_error("a request lacks a number");
  return value;
}

void step(World &world, Joints &joints, std::istream &request) {
  const int count = static_cast<int>(number(request));
  physics::ForwardStep::Input input;
  physics::ForwardStep::State state;
  physics::ForwardStep::Output output;
  using Duration = std::chrono::steady_clock::duration;
  input.Get<Duration>() = std::chrono::round<Duration>(std::chrono::duration<double>(number(request)));
  std::vector<double> forces(joints.size());
  for (auto &force : forces) force = number(request);

  for (int i = 0; i < count; i++) {
    // DART forgets a force after each step.
    for (size_t j = 0; j < joints.size(); j++) joints[j]->SetForce(0, forces[j]);
    world->Step(output, state, input);
    for (auto &joint : joints) std::cout << joint->GetPosition(0) << ' ' << joint->GetVelocity(0) << ' ';
    std::cout << '\n';
  }
  std::cout.flush();
}

void set(Joints &joints, std::istream &request) {
  for (auto &joint : joints) {
    joint->SetPosition(0, number(request));
    joint->SetVelocity(0, number(request));
  }
}

void serve(const std::string &path, const std::vector<std::string> &names) {
  ignition::plugin::Loader loader;
  World world = load(loader, path);
  if (world->GetModelCount() == 0) throw std::runtime_error("the world has no model");
  Joints joints;
  for (const auto &name : names) {
    joints.push_back(world->GetModel(0)->GetJoint(name));
    if (!joints.back()) throw std::runtime_error("the model has no joint " + name);
  }

  std::cout.precision(17);
  for (std::string line, verb; std::getline(std::cin, line);) {
    std::istringstream request(line);
    request >> verb;
    if (verb == "step") {
      step(world, joints, request);
    } else if (verb == "set") {
      set(joints, request);
    } else {
      throw std::runtime_error("unknown request: " + line);
    }
  }
}

}  // namespace

int main(int argc, char **argv) {
  try {
    if (argc < 3) throw std::runtime_error("usage: physics WORLD JOINT...");
    serve(argv[1], {argv + 2, argv + argc});
  } catch (const std::exception &error) {
    std::cerr << "physics: " << error.what() << '\n';
    return 1;
  }
}
