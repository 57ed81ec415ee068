apiVersion: apps/v1
kind: Deployment
metadata:
  name: workers
spec:
  replicas: 4 # one core each; may be changed in mid-run
  selector:
    matchLabels: { app.kubernetes.io/name: texloom, app.kubernetes.io/component: worker }
  template:
    metadata:
      labels: { app.kubernetes.io/name: texloom, app.kubernetes.io/component: worker }
    spec:
      automountServiceAccountToken: false
      enableServiceLinks: false
      securityContext:
        runAsNonRoot: true
        seccompProfile: { type: RuntimeDefault }
      containers:
        - name: worker
          image: texloom
          # `args`, never `command`, which would skip the image's entry point and so its compiled kernels.
          args:
            - dask
            - worker
            - tcp://scheduler:8786
            - --nthreads=1
            - --memory-limit=0 # Dask holds no pixels that it could spill, and would only pause the worker
            - --worker-port=8788
            - --nanny-port=8789
            - --no-dashboard
            - --dashboard-address=:8790
          envFrom:
            - configMapRef: { name: texloom-settings }
            - secretRef: { name: texloom-s3 }
          livenessProbe:
            httpGet: { path: /health, port: 8790 }
            periodSeconds: 30
            timeoutSeconds: 20
            failureThreshold: 10
          resources:
            requests: { cpu: "1", memory: 2Gi }
            limits: { memory: 2Gi }
          securityContext:
            allowPrivilegeEscalation: false
            readOnlyRootFilesystem: true
            capabilities: { drop: [ALL] }
          volumeMounts:
            - { name: tmp, mountPath: /tmp }
      volumes:
        - { name: tmp, emptyDir: { sizeLimit: 1Gi } }
