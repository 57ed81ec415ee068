apiVersion: v1
kind: Service
metadata:
  name: scheduler
spec:
  selector: { app.kubernetes.io/name: texloom, app.kubernetes.io/component: scheduler }
  ports:
    - { name: dask, port: 8786 }
---
apiVersion: apps/v1
kind: Deployment
metadata:
  name: scheduler
spec:
  replicas: 1
  strategy: { type: Recreate } # two schedulers would split the workers between them
  selector:
    matchLabels: { app.kubernetes.io/name: texloom, app.kubernetes.io/component: scheduler }
  template:
    metadata:
      labels: { app.kubernetes.io/name: texloom, app.kubernetes.io/component: scheduler }
    spec:
      automountServiceAccountToken: false
      enableServiceLinks: false
      securityContext:
        runAsNonRoot: true
        seccompProfile: { type: RuntimeDefault }
      containers:
        - name: scheduler
          image: texloom
          args: [dask, scheduler, --port, "8786", --no-dashboard, --dashboard-address, ":8787"]
          readinessProbe:
            httpGet: { path: /health, port: 8787 }
            timeoutSeconds: 10
          livenessProbe:
            httpGet: { path: /health, port: 8787 }
            periodSeconds: 30
            timeoutSeconds: 10
            failureThreshold: 6
          resources:
            requests: { cpu: 500m, memory: 1Gi }
            limits: { memory: 1Gi }
          securityContext:
            allowPrivilegeEscalation: false
            readOnlyRootFilesystem: true
            capabilities: { drop: [ALL] }
          volumeMounts:
            - { name: tmp, mountPath: /tmp }
      volumes:
        - { name: tmp, emptyDir: { sizeLimit: 1Gi } }
