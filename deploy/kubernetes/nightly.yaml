apiVersion: batch/v1
kind: CronJob
metadata:
  name: nightly
spec:
  schedule: "0 1 * * *"
  timeZone: Etc/UTC
  concurrencyPolicy: Forbid
  startingDeadlineSeconds: 14400
  failedJobsHistoryLimit: 3
  jobTemplate:
    spec:
      activeDeadlineSeconds: 82800 # 23 hours; the next night resumes what is left
      backoffLimit: 3 # exit code 1: each try computes only what is still missing
      podFailurePolicy:
        rules:
          - action: Ignore # an eviction costs no try
            onPodConditions: [{ type: DisruptionTarget, status: "True" }]
          - action: FailJob # the job is wrong, and would be wrong again
            onExitCodes: { containerName: run, operator: In, values: [2] }
      template:
        metadata:
          labels: { app.kubernetes.io/name: texloom, app.kubernetes.io/component: run }
        spec:
          restartPolicy: Never
          automountServiceAccountToken: false
          enableServiceLinks: false
          securityContext:
            runAsNonRoot: true
            seccompProfile: { type: RuntimeDefault }
          containers:
            - name: run
              image: texloom
              args: [texloom, run, /job/job.toml, --scheduler, "tcp://scheduler:8786", --json, --log-format, json]
              env:
                # Wait out a restart of the scheduler, rather than spend a try on it.
                - { name: DASK_DISTRIBUTED__COMM__TIMEOUTS__CONNECT, value: 10m }
              envFrom:
                - configMapRef: { name: texloom-settings }
                - secretRef: { name: texloom-s3 }
              terminationMessagePolicy: FallbackToLogsOnError
              resources:
                requests: { cpu: 500m, memory: 2Gi }
                limits: { memory: 2Gi }
              securityContext:
                allowPrivilegeEscalation: false
                readOnlyRootFilesystem: true
                capabilities: { drop: [ALL] }
              volumeMounts:
                - { name: job, mountPath: /job, readOnly: true }
                - { name: tmp, mountPath: /tmp }
          volumes:
            - { name: job, configMap: { name: texloom-job } }
            - { name: tmp, emptyDir: { sizeLimit: 10Gi } } # holds a copy of the job's pictures
