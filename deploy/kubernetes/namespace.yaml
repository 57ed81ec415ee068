apiVersion: v1
kind: Namespace
metadata:
  name: texloom
  labels:
    pod-security.kubernetes.io/enforce: restricted
---
# Whoever reaches a Dask port can run code there, so only our own pods may.
apiVersion: networking.k8s.io/v1
kind: NetworkPolicy
metadata:
  name: only-texloom
spec:
  podSelector:
    matchLabels: { app.kubernetes.io/name: texloom }
  policyTypes: [Ingress]
  ingress:
    - from:
        - podSelector:
            matchLabels: { app.kubernetes.io/name: texloom }
      ports:
        - { protocol: TCP, port: 8786 } # the scheduler
        - { protocol: TCP, port: 8788 } # a worker
        - { protocol: TCP, port: 8789 } # its nanny, which restarts it
