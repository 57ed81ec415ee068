# Set the image, settings.env and job.toml, make the secret (docs/deploy.md), then: kubectl apply -k deploy/kubernetes
apiVersion: kustomize.config.k8s.io/v1beta1
kind: Kustomization
namespace: texloom
resources: [namespace.yaml, scheduler.yaml, workers.yaml, nightly.yaml]
images:
  - { name: texloom, newName: registry.example.com/texloom, newTag: 0.3.0 }
configMapGenerator:
  - { name: texloom-job, files: [job.toml] }
  - { name: texloom-settings, envs: [settings.env] }
